package table

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestTableAgreesWithAList(t *testing.T) {
	const limit = 5
	rapid.Check(t, func(t *rapid.T) {
		table, model := New[int, int](limit), []int{}
		key := rapid.IntRange(0, 9)
		remove := func(gone func(int) bool) { model = slices.DeleteFunc(model, gone) }
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				k := key.Draw(t, "key")
				remove(func(x int) bool { return x == k })
				if evicted := table.Put(k, -k); evicted != (len(model) == limit) {
					t.Fatalf("evicted = %v", evicted)
				} else if evicted {
					model = model[1:]
				}
				model = append(model, k)
			},
			"delete the even": func(*rapid.T) {
				table.DeleteFunc(func(k, _ int) bool { return k%2 == 0 })
				remove(func(k int) bool { return k%2 == 0 })
			},
			"trim": func(*rapid.T) {
				for table.Trim(func(v int) bool { return v < -4 }); len(model) > 0 && model[0] > 4; {
					model = model[1:]
				}
			},
			"put each while walking": func(*rapid.T) {
				for k, v := range table.All() {
					table.Put(k, v)
				}
			},
			"": func(t *rapid.T) {
				k := key.Draw(t, "key")
				if v, ok := table.Get(k); !slices.Equal(table.Keys(), model) || ok != slices.Contains(model, k) || ok && v != -k {
					t.Fatalf("keys %v, want %v; Get(%d) = %d, %v", table.Keys(), model, k, v, ok)
				}
			},
		})
	})
}
