// Package progress carries a measure of completed work through a context, so
// that deep loops can report it without a callback in every signature.
//
// By convention a call that takes a context adds 1 in total. A caller that makes
// several such calls, or counts in other units, wraps the context with [Scale].
package progress

import (
	"context"
	"sync"
)

// A Meter accumulates the completed share of a job.
type Meter struct {
	mu       sync.Mutex
	done     float64
	activity string
}

// Done returns the completed share, between 0 and 1.
func (m *Meter) Done() float64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return min(m.done, 1) // retries can overshoot
}

// Activity returns what the job last said that it was doing.
func (m *Meter) Activity() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.activity
}

// Say tells the meter what the job is doing now, in a few words such as "proving".
func Say(ctx context.Context, activity string) {
	if s, ok := ctx.Value(key{}).(*share); ok {
		s.meter.mu.Lock()
		s.meter.activity = activity
		s.meter.mu.Unlock()
	}
}

type key struct{}

type share struct {
	meter  *Meter
	weight float64
}

// With returns a context whose work is reported to m.
func With(ctx context.Context, m *Meter) context.Context {
	return context.WithValue(ctx, key{}, &share{m, 1})
}

// Scale returns a context in which each unit of work counts as weight units of ctx.
func Scale(ctx context.Context, weight float64) context.Context {
	s := active(ctx)
	if s == nil {
		return ctx
	}
	return context.WithValue(ctx, key{}, &share{s.meter, s.weight * weight})
}

// Add reports finished work.
func Add(ctx context.Context, units float64) {
	if s := active(ctx); s != nil {
		s.meter.mu.Lock()
		s.meter.done += units * s.weight
		s.meter.mu.Unlock()
	}
}

func active(ctx context.Context) *share {
	if s, ok := ctx.Value(key{}).(*share); ok && s.weight > 0 {
		return s
	}
	return nil
}
