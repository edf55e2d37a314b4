package stacks

import (
	"github.com/manet/manet/routing"
)

// The names that commands accept, in the order in which they are listed.
var (
	bases = table[routing.Protocol]{}

	strategies = table[routing.Strategy]{}
)
