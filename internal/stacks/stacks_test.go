package stacks

import (
	"strings"
	"testing"
)

func TestEveryNameParses(t *testing.T) {
	if s, err := Parse("Default"); err != nil || s.Routing != nil || s.Strategies != nil {
		t.Errorf("the default is %+v, %v", s, err)
	}
	if s, err := Parse("default+rla"); err != nil || s.Routing != nil || len(s.Strategies) != 1 {
		t.Errorf("the default with a strategy is %+v, %v", s, err)
	}
	for _, base := range Bases() {
		name := strings.Join(append([]string{base}, Strategies()...), "+")
		s, err := Parse(name)
		if err != nil || s.Routing.Name() != base || len(s.Strategies) != len(Strategies()) {
			t.Errorf("Parse(%q) = %+v, %v", name, s, err)
		}
	}
}

func TestErrorsNameTheWord(t *testing.T) {
	cases := map[string]string{
		"":          `"" is not a base`,
		"babel":     `"babel" is not a base: use default or a base (aodv, `,
		"aodv+":     `"" is not a strategy`,
		"aodv+olsr": `"olsr" is not a strategy`,
	}
	for _, s := range Strategies() {
		cases["aodv+"+s+"+"+s] = s + " twice"
	}
	for name, want := range cases {
		if _, err := Parse(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) = %v, want %q", name, err, want)
		}
	}
}
