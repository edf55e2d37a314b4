package main

func Example() {
	main()
	// Output:
	// 1 --- 2 --- 3 --- 4
	//       |           |
	//       5 --- 6 --- 7
	//
	// 1 sends "hello" to 4
	// 4 got "hello" from 1 after 3 hops
	// route: [1 2 3 4]
	//
	// the link from 2 to 3 breaks, and no node is told
	//
	// 1 sends "hello again" to 4
	// 4 got "hello again" from 1 after 5 hops
	// route: [1 2 5 6 7 4]
}
