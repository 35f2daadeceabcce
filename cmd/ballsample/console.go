package main

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/ballsample/ballsample/internal/sys/progress"
)

const (
	// Work that takes longer than patience gets a progress bar.
	patience = 500 * time.Millisecond
	redraw   = 200 * time.Millisecond
	barSteps = 1000
)

// A console owns stderr. It holds notes back until the work is under way, so that a
// refused request prints its cause and nothing else.
type console struct {
	mu       sync.Mutex
	terse    bool
	held     []string
	released bool
	wantBar  bool
	bar      *progressbar.ProgressBar
	meter    *progress.Meter
	timer    *time.Timer
}

func newConsole(meter *progress.Meter, quiet bool) *console {
	c := &console{terse: quiet, meter: meter, wantBar: !quiet && term.IsTerminal(int(os.Stderr.Fd()))}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.timer = time.AfterFunc(patience, c.tick)
	return c
}

// note says something that --quiet may drop.
func (c *console) note(format string, args ...any) {
	if !c.terse {
		c.say(fmt.Sprintf(format, args...))
	}
}

// warn says that a result is not what it seems, even under --quiet.
func (c *console) warn(format string, args ...any) { c.say("warning: " + fmt.Sprintf(format, args...)) }

func (c *console) say(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held = append(c.held, line)
	if c.released {
		c.flush()
	}
}

func (c *console) flush() {
	c.released = true
	if c.bar != nil && len(c.held) > 0 {
		_ = c.bar.Clear() // the next tick redraws it
	}
	for _, line := range c.held {
		tell(line)
	}
	c.held = nil
}

// release prints the held notes. If results are about to share the terminal, it
// also ends the bar.
func (c *console) release(endBar bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flush()
	if endBar && c.bar != nil {
		_ = c.bar.Clear() // cosmetic
		c.bar = nil
	}
	c.wantBar = c.wantBar && !endBar
}

func (c *console) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flush()
	if !c.wantBar {
		return
	}
	if c.bar == nil {
		c.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetWidth(20),
			progressbar.OptionSetDescription(c.meter.Activity()),
			progressbar.OptionSetRenderBlankState(true)) // or it would stay hidden up to the first per cent
	}
	c.bar.Describe(c.meter.Activity())
	_ = c.bar.Set(min(barSteps-1, int(c.meter.Done()*barSteps))) // cosmetic
	c.timer.Reset(redraw)
}

func (c *console) close(refused bool) {
	c.mu.Lock()
	c.timer.Stop()
	if refused {
		c.held = nil
	}
	c.mu.Unlock()
	c.release(true)
}
