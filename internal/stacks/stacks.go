// Package stacks turns names such as "aodv+rla+timers" into a base and its
// strategies, for every command that has a -stack flag.
package stacks

import (
	"fmt"
	"slices"
	"strings"

	"github.com/manet/manet/routing"
)

// Default names the stack that a node runs when it is given none.
const Default = "default"

// Stack is the routing part of a node's settings. Both fields are nil for
// [Default].
type Stack struct {
	// Routing is the base.
	Routing routing.Protocol
	// Strategies run over it.
	Strategies []routing.Strategy
}

// Bases returns the names of the bases.
func Bases() []string { return bases.names() }

// Strategies returns the names of the strategies.
func Strategies() []string { return strategies.names() }

// Usage describes the names that [Parse] accepts, for a flag's help.
func Usage() string {
	return fmt.Sprintf("%s or a base (%s), followed by any of +%s",
		Default, strings.Join(Bases(), ", "), strings.Join(Strategies(), " +"))
}

// Parse returns the stack that name describes, in any case of letters.
func Parse(name string) (Stack, error) {
	words := strings.Split(strings.ToLower(strings.TrimSpace(name)), "+")
	base, ok := bases.find(words[0])
	if !ok && words[0] != Default {
		return Stack{}, fmt.Errorf("stack %q: %q is not a base: use %s", name, words[0], Usage())
	}
	stack := Stack{Routing: base}
	for i, word := range words[1:] {
		strategy, ok := strategies.find(word)
		if !ok {
			return Stack{}, fmt.Errorf("stack %q: %q is not a strategy: use %s", name, word, strings.Join(Strategies(), ", "))
		}
		if slices.Contains(words[1:1+i], word) {
			return Stack{}, fmt.Errorf("stack %q names %s twice", name, word)
		}
		stack.Strategies = append(stack.Strategies, strategy)
	}
	return stack, nil
}

type table[T any] []struct {
	name  string
	value T
}

func (t table[T]) names() []string {
	names := make([]string, len(t))
	for i, row := range t {
		names[i] = row.name
	}
	return names
}

func (t table[T]) find(name string) (value T, ok bool) {
	if i := slices.Index(t.names(), name); i >= 0 {
		return t[i].value, true
	}
	return value, false
}
