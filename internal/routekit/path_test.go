package routekit_test

import (
	"slices"
	"testing"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

func TestPaths(t *testing.T) {
	var long []routing.ID
	for id := range routing.ID(routing.MaxPath + 1) {
		long = append(long, id+1)
	}
	for _, bad := range [][]routing.ID{nil, {1, 0}, {1, 2, 1}, long} {
		if routekit.ValidPath(bad) {
			t.Errorf("%v is valid", bad)
		}
	}
	if !routekit.ValidPath(long[1:]) {
		t.Error("the longest path is not valid")
	}
	if !routekit.Crosses(long, 2, 3) || !routekit.Crosses(long, 3, 2) || routekit.Crosses(long, 1, 3) || routekit.Crosses(long, 99, 1) {
		t.Error("Crosses is wrong")
	}
	if got := routekit.AppendReversed([]routing.ID{9}, long[:3]); !slices.Equal(got, []routing.ID{9, 3, 2, 1}) {
		t.Errorf("AppendReversed = %v", got)
	}
}
