// Package faults holds only tests: the faults that real meshes meet, each tried
// on every base.
package faults
