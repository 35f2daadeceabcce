package parallel

import "sync"

// A gate admits tasks in the order of their numbers, as its seats become free.
type gate struct {
	changed *sync.Cond
	next    int
	free    []int
}

func newGate(seats int) *gate {
	g := &gate{changed: sync.NewCond(new(sync.Mutex))}
	for seat := range seats {
		g.free = append(g.free, seat)
	}
	return g
}

// pass waits for a task's turn and a seat, and runs it.
func (g *gate) pass(number int, task func(seat int)) {
	g.changed.L.Lock()
	for g.next != number || len(g.free) == 0 {
		g.changed.Wait()
	}
	seat := g.free[len(g.free)-1]
	g.free = g.free[:len(g.free)-1]
	g.next++
	g.changed.Broadcast()
	g.changed.L.Unlock()

	task(seat)

	g.changed.L.Lock()
	g.free = append(g.free, seat)
	g.changed.Broadcast()
	g.changed.L.Unlock()
}
