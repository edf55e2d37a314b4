package routekit

import (
	"slices"

	"github.com/manet/manet/routing"
)

// ValidPath reports whether path has from 1 to [routing.MaxPath] nodes, none
// of them zero and none of them twice.
func ValidPath(path []routing.ID) bool {
	if len(path) == 0 || len(path) > routing.MaxPath {
		return false
	}
	for i, id := range path {
		if id == 0 || slices.Contains(path[:i], id) {
			return false
		}
	}
	return true
}

// AppendReversed appends the nodes of path to list, last first.
func AppendReversed(list, path []routing.ID) []routing.ID {
	list = append(list, path...)
	slices.Reverse(list[len(list)-len(path):])
	return list
}

// Crosses reports whether path uses the link between a and b, in either
// direction.
func Crosses(path []routing.ID, a, b routing.ID) bool {
	i := slices.Index(path, a)
	return i >= 0 && (i > 0 && path[i-1] == b || i+1 < len(path) && path[i+1] == b)
}
