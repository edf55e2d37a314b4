package scenario

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Parallel calls job with 0 to n-1 on GOMAXPROCS goroutines. After a job fails it
// starts no more, and returns the error of the lowest index.
func Parallel(n int, job func(i int) error) error {
	var (
		next    atomic.Int64
		failed  atomic.Bool
		workers sync.WaitGroup
		errs    = make([]error, n)
	)
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for !failed.Load() {
				i := int(next.Add(1)) - 1
				if i >= n {
					return
				}
				if errs[i] = job(i); errs[i] != nil {
					failed.Store(true)
				}
			}
		})
	}
	workers.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
