package drawfile

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/output"
)

// A draw's factors come one after another, and have these names in a file.
var factorNames = [3]string{"U", "sigma", "V"}

// factors returns the layouts of the factors of a matrix.
func (l Layout) factors() [3]Layout {
	rows, cols := l.sides()
	k := min(rows, cols)
	l.Factors = false
	u, sigma, v := l, l, l
	u.Shape, v.Shape = []int{rows, k}, []int{cols, k}
	sigma.Shape, sigma.Complex = []int{k}, false
	return [3]Layout{u, sigma, v}
}

// A jsonFactorsWriter writes one object for each draw.
type jsonFactorsWriter[T any] struct {
	unframed
	w       *bufio.Writer
	factors [3]*textWriter[T]
}

func newJSONFactorsWriter[T any](w io.Writer, l Layout, number func([]byte, T) []byte) Writer[T] {
	j := &jsonFactorsWriter[T]{w: bufio.NewWriterSize(w, 1<<16)}
	before, after := [3]string{"{", "", ""}, [3]string{",", ",", "}\n"}
	for i, layout := range l.factors() {
		t := newTextWriter(j.w, JSONL, layout, number).(*textWriter[T])
		t.open = fmt.Sprintf("%s%q:%s", before[i], factorNames[i], t.open)
		t.end = t.end[:len(t.end)-1] + after[i]
		j.factors[i] = t
	}
	return j
}

func (j *jsonFactorsWriter[T]) WriteDraws(draws []T) error {
	for i := 0; len(draws) > 0; i++ {
		t := j.factors[i%len(j.factors)]
		if err := t.WriteDraws(draws[:t.layout.Reals()]); err != nil {
			return err
		}
		draws = draws[t.layout.Reals():]
	}
	return j.w.Flush()
}

// A matFactorsWriter writes three variables. Each must be whole before the next begins, so the draws wait in
// a temporary file.
type matFactorsWriter[S dense.Float] struct {
	w       io.Writer
	layout  Layout
	waiting *os.File
}

func newMATFactorsWriter[S dense.Float](w io.Writer, l Layout) (Writer[S], error) {
	m := &matFactorsWriter[S]{w: w, layout: l}
	for i := range factorNames { // for the refusal of one that is too large
		variable, err := m.variable(i)
		if err != nil {
			return nil, err
		}
		variable.Close()
	}
	var err error
	if m.waiting, err = output.Scratch(); err != nil {
		return nil, fmt.Errorf("a MAT-file of factors needs a temporary file: %w", err)
	}
	return m, nil
}

// variable returns the writer of one factor. Only the first writes the file's header.
func (m *matFactorsWriter[S]) variable(i int) (Writer[S], error) {
	const fileHeaderBytes = 128
	w, err := newMATWriter[S](m.w, m.layout.factors()[i])
	if err != nil {
		return nil, err
	}
	variable := w.(*matWriter[S])
	variable.array.Name = factorNames[i]
	variable.w = &headedWriter{m.w, variable.Shorten(m.layout.Count)[min(i, 1)*fileHeaderBytes:]}
	return variable, nil
}

func (m *matFactorsWriter[S]) WriteDraws(draws []S) error {
	return writeAll(m.waiting, dense.Recast[byte](draws))
}

func (m *matFactorsWriter[S]) Shorten(count int) []byte {
	m.layout.Count = count
	return nil
}

func (m *matFactorsWriter[S]) Finish() error {
	start := 0
	for i, layout := range m.layout.factors() {
		if err := m.copyFactor(i, start, layout.Reals()); err != nil {
			return err
		}
		start += layout.Reals()
	}
	return nil
}

// copyFactor writes the variable that has so many reals of each draw, from start on.
func (m *matFactorsWriter[S]) copyFactor(i, start, reals int) error {
	variable, err := m.variable(i)
	if err != nil {
		return err
	}
	defer variable.Close()
	const batchReals = 1 << 17
	length := m.layout.Reals()
	batch := max(1, batchReals/length)
	draws := make([]S, batch*length)
	for first := 0; first < m.layout.Count; first += batch {
		some := draws[:min(batch, m.layout.Count-first)*length]
		if _, err := m.waiting.ReadAt(dense.Recast[byte](some), int64(first*length*dense.SizeOf[S]())); err != nil {
			return err
		}
		factors := some[:0] // gathered in place
		for draw := range slices.Chunk(some, length) {
			factors = append(factors, draw[start:][:reals]...)
		}
		if err := variable.WriteDraws(factors); err != nil {
			return err
		}
	}
	return variable.Finish()
}

func (m *matFactorsWriter[S]) Close() { _ = m.waiting.Close() } // its contents are no longer needed
