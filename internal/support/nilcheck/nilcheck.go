// Package nilcheck finds the nil that a comparison with nil misses.
package nilcheck

import "reflect"

// IsNil also finds a nil pointer in an interface, such as a transport whose
// constructor's error was ignored.
func IsNil[T any](v T) bool {
	r := reflect.ValueOf(v)
	return !r.IsValid() || r.Kind() == reflect.Pointer && r.IsNil()
}
