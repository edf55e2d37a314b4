// Package table provides the bounded, ordered map that protocol state lives in.
package table

import "iter"

// Table is a map of bounded size. It keeps its entries in the order in which
// they were last put, so that walking it is repeatable and a full table
// forgets the entry put longest ago.
type Table[K comparable, V any] struct {
	limit          int
	index          map[K]*entry[K, V]
	oldest, newest *entry[K, V]
	found          *entry[K, V] // by the last lookup, which the next often repeats
}

type entry[K comparable, V any] struct {
	key          K
	value        V
	older, newer *entry[K, V]
}

// New returns an empty table of at most limit entries.
func New[K comparable, V any](limit int) *Table[K, V] {
	return &Table[K, V]{limit: max(limit, 1), index: map[K]*entry[K, V]{}}
}

// Len returns the number of entries.
func (t *Table[K, V]) Len() int { return len(t.index) }

// Full reports whether putting a new key would evict an entry.
func (t *Table[K, V]) Full() bool { return len(t.index) >= t.limit }

// Get returns the value under key, and leaves the order alone.
func (t *Table[K, V]) Get(key K) (value V, ok bool) {
	if e := t.find(key); e != nil {
		return e.value, true
	}
	return value, false
}

func (t *Table[K, V]) find(key K) *entry[K, V] {
	if t.found == nil || t.found.key != key {
		t.found = t.index[key]
	}
	return t.found
}

// Put stores value under key as the newest entry. It reports whether the
// oldest entry was evicted to make room.
func (t *Table[K, V]) Put(key K, value V) (evicted bool) {
	e := t.find(key)
	switch e {
	case nil:
		if evicted = t.Full(); evicted {
			t.Delete(t.oldest.key)
		}
		e = &entry[K, V]{key: key}
		t.index[key] = e
	case t.newest:
		e.value = value
		return false
	default:
		t.unlink(e)
	}
	e.value, e.older, e.newer = value, t.newest, nil
	if t.newest != nil {
		t.newest.newer = e
	} else {
		t.oldest = e
	}
	t.newest = e
	return evicted
}

// Oldest returns the entry that was put longest ago.
func (t *Table[K, V]) Oldest() (key K, value V, ok bool) {
	if t.oldest == nil {
		return key, value, false
	}
	return t.oldest.key, t.oldest.value, true
}

// Delete removes key if it is present.
func (t *Table[K, V]) Delete(key K) {
	if e := t.index[key]; e != nil {
		t.unlink(e)
		delete(t.index, key)
		t.found = nil
	}
}

// DeleteFunc removes the entries for which stale is true, oldest first.
func (t *Table[K, V]) DeleteFunc(stale func(K, V) bool) {
	for key, value := range t.All() {
		if stale(key, value) {
			t.Delete(key)
		}
	}
}

// Trim removes the oldest entry for as long as stale is true of it. It suits a
// table whose entries all live equally long after they are put.
func (t *Table[K, V]) Trim(stale func(V) bool) {
	for t.oldest != nil && stale(t.oldest.value) {
		t.Delete(t.oldest.key)
	}
}

// All walks the entries, oldest first. The loop may put or delete the entry in
// hand, and must not put or delete any other.
func (t *Table[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		e := t.oldest
		for left := t.Len(); left > 0 && e != nil; left-- {
			next := e.newer
			if !yield(e.key, e.value) {
				return
			}
			e = next
		}
	}
}

// Keys returns a copy of the keys, oldest first.
func (t *Table[K, V]) Keys() []K {
	keys := make([]K, 0, t.Len())
	for key := range t.All() {
		keys = append(keys, key)
	}
	return keys
}

func (t *Table[K, V]) unlink(e *entry[K, V]) {
	if e.older != nil {
		e.older.newer = e.newer
	} else {
		t.oldest = e.newer
	}
	if e.newer != nil {
		e.newer.older = e.older
	} else {
		t.newest = e.older
	}
}
