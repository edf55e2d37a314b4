// Package combos holds the tests of every base with every subset of the
// strategies. They try a few histories for each stack. To try more, or others:
//
//	go test ./internal/combos -depth 20 -seed 1
//
// A subtest is named as the simulator's -stack flag names its stack, so
// -run 'Properties/^dsr\+fuzzy$' selects one.
package combos
