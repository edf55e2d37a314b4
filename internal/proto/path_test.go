package proto_test

import (
	"slices"
	"testing"

	"github.com/manet/manet/internal/proto"
	"github.com/manet/manet/routing"
)

func TestPaths(t *testing.T) {
	var long []routing.ID
	for id := range routing.ID(routing.MaxPath + 1) {
		long = append(long, id+1)
	}
	for _, bad := range [][]routing.ID{nil, {1, 0}, {1, 2, 1}, long} {
		if proto.ValidPath(bad) {
			t.Errorf("%v is valid", bad)
		}
	}
	if !proto.ValidPath(long[1:]) {
		t.Error("the longest path is not valid")
	}
	if !proto.Crosses(long, 2, 3) || !proto.Crosses(long, 3, 2) || proto.Crosses(long, 1, 3) || proto.Crosses(long, 99, 1) {
		t.Error("Crosses is wrong")
	}
	if got := proto.AppendReversed([]routing.ID{9}, long[:3]); !slices.Equal(got, []routing.ID{9, 3, 2, 1}) {
		t.Errorf("AppendReversed = %v", got)
	}
}
