// Package helper is the process behind the Python client. The protocol is private: the
// client ships its own binary.
//
// Each request is a line of JSON on stdin, and gets one on stdout. Arrays lie in an
// arena of shared memory, from its start. The helper remembers nothing that the client
// cannot tell it again, so the client cancels work by killing it and starting another.
package helper

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/perturb/noise"
)

// Argument is the first argument of the command that starts a helper. The client's
// process id and the arena's handle follow.
const Argument = "__python-helper"

// A message has exactly one of its jobs.
type message struct {
	// Room asks only whether so many bytes of memory are free, before the client fills them.
	Room     float64         `json:"room"`
	Size     int             `json:"size"` // of the arrays that the client has put in the arena
	MaxHours request.Number  `json:"max_hours"`
	Sample   *request.Sample `json:"sample"`
	Sigma    *sigmaRequest   `json:"sigma"`
	Check    *checkRequest   `json:"check"`

	Law          *request.Law         `json:"law"`
	Distribution *distributionRequest `json:"distribution"`
	Compare      *compareRequest      `json:"compare"`
	Precision    *precisionRequest    `json:"precision"`

	// The jobs behind Perturber.
	Plan     *planRequest     `json:"plan"`
	Measure  *sizeRequest     `json:"measure"`
	Noise    *noiseRequest    `json:"noise"`
	Rounding *roundingRequest `json:"rounding"`
}

type reply struct {
	// Error has the code "invalid" if it is the caller's.
	Error    *fault.Message `json:"error,omitempty"`
	Size     int            `json:"size,omitempty"` // of the result in the arena
	Shape    []int          `json:"shape,omitempty"`
	Complex  bool           `json:"complex,omitempty"`
	Warnings []string       `json:"warnings,omitempty"`
	Result   any            `json:"result,omitempty"`
}

type server struct {
	arena     *arena
	idleTicks atomic.Int64 // since the last reply
	// These only save time.
	samplers   map[string]*request.Matrices
	laws       map[string]*marginal.Distribution
	pools      pools
	source     *noise.Source
	sourceName string
	memory     atomic.Pointer[noise.Memory]
}

// Serve answers requests until its input ends, or the client does.
func Serve(ctx context.Context, args []string, in *os.File, out io.Writer) error {
	if len(args) != 2 {
		return fault.Invalidf("%s is for the Python client", Argument)
	}
	a, err := openArena(args[1])
	if err != nil {
		return err
	}
	s := &server{arena: a, samplers: map[string]*request.Matrices{}, laws: map[string]*marginal.Distribution{}}
	go s.watch(args[0])
	requests := bufio.NewReaderSize(in, 1<<16)
	for {
		line, err := requests.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		start := time.Now()
		s.idleTicks.Store(busy)
		if _, err := out.Write(encode(s.answer(ctx, line))); err != nil {
			return err
		}
		// Waking a process takes longer than a small draw, and small draws come in runs.
		const quick = 200 * time.Microsecond
		s.idleTicks.Store(0)
		if time.Since(start) < quick {
			linger(in, quick)
		}
	}
}

// encode returns the line that carries a result, or its error. A result that JSON cannot
// hold, such as an infinity, becomes an error too.
func encode(r reply, err error) []byte {
	if err == nil {
		line, unfit := json.Marshal(r)
		if unfit == nil {
			return append(line, '\n')
		}
		err = fault.Invalidf("the result is beyond the range of float64 (%w)", unfit)
	}
	message := fault.MessageOf(err).Coded("failed")
	if errors.Is(err, fs.ErrInvalid) {
		message.Code = "invalid"
	}
	line, _ := json.Marshal(reply{Error: &message}) // mere text cannot fail
	return append(line, '\n')
}

func (s *server) answer(ctx context.Context, line []byte) (reply, error) {
	var q message
	if err := json.Unmarshal(line, &q); err != nil {
		return reply{}, fault.Invalidf("%w", err)
	}
	ctx, err := request.Limit(ctx, q.MaxHours)
	if err != nil {
		return reply{}, err
	}
	defer limits.Earmark(0)
	input, err := s.arena.take(q.Size)
	switch {
	case err != nil:
		return reply{}, err
	case q.Room > 0:
		return reply{}, limits.Memory(q.Room)
	case q.Sample != nil:
		return s.sample(ctx, q.Sample)
	case q.Sigma != nil:
		return s.sigma(ctx, q.Sigma)
	case q.Check != nil:
		return check(ctx, q.Check, input)
	case q.Law != nil:
		return law(ctx, q.Law)
	case q.Distribution != nil:
		return s.distribution(ctx, q.Distribution, input)
	case q.Compare != nil:
		return compare(ctx, q.Compare)
	case q.Precision != nil:
		return precision(ctx, q.Precision)
	case q.Plan != nil:
		return plan(q.Plan)
	case q.Measure != nil:
		return measure(ctx, q.Measure, input)
	case q.Noise != nil:
		return s.noise(ctx, q.Noise, input)
	case q.Rounding != nil:
		return judgeRounding(q.Rounding, input), nil
	}
	return reply{}, errors.New("the request names no job")
}

// output returns room in the arena for an array, if there is memory for it. The system counts
// those pages only once they are written, so it also keeps the job's workspace from claiming them.
func (s *server) output(shape []int, entryBytes int) ([]byte, error) {
	size := float64(entryBytes) * array.Product(shape)
	if err := limits.Memory(size); err != nil {
		return nil, err
	}
	limits.Earmark(size)
	return s.arena.take(int(size))
}

// remember returns the cached value of a key, or else makes it.
func remember[T any](cache map[string]*T, key string, create func() (*T, error)) (*T, error) {
	const most = 64
	if known := cache[key]; known != nil {
		return known, nil
	}
	made, err := create()
	if len(cache) == most {
		clear(cache)
	}
	if err == nil {
		cache[key] = made
	}
	return made, err
}

const (
	tick = 100 * time.Millisecond
	busy = math.MinInt64 // idleTicks during a request
)

// watch gives memory back once the helper is idle. It also covers what the end of input
// does not: a client that is killed during long work, or whose children hold the pipe open.
func (s *server) watch(client string) {
	pid, _ := strconv.Atoi(client) // no process has id 0
	for range time.Tick(tick) {
		if !clientLives(pid) {
			os.Exit(1)
		}
		switch s.idleTicks.Add(1) {
		case int64(10 * time.Minute / tick): // longer than a training step
			s.pools.keepOnly(nil)
			fallthrough
		case int64(time.Second / tick):
			s.memory.Store(nil)
			runtime.GC() // a sync.Pool lets go only in the second cycle
			debug.FreeOSMemory()
		}
	}
}
