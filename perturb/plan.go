package perturb

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A Parameter describes a tensor of a model that is held in memory.
type Parameter struct {
	Name  string `json:"name"`
	Shape []int  `json:"shape"`
	Type  string `json:"dtype"` // as safetensors names it
	// SameAs names an earlier parameter whose memory this one shares, if there is one.
	SameAs string `json:"same_as,omitempty"`
	Frozen bool   `json:"frozen,omitempty"`
}

// A Plan perturbs a model in memory, again and again, as [Checkpoint] would its file.
// It serves one call at a time.
//
// Its methods take the values of each parameter, little-endian and row by row. They
// pass over those that are nil, and those that the report gives as skipped or as tied to another.
type Plan struct {
	config  Config
	tensors []*tensor
	active  []int // those to perturb, the slowest first
	lanes   []*perturber
	pool    noise.Pool
	warned  bool // of rounding
	remarks
}

// NewPlan decides on each parameter. c.Draw and c.Negate give way to the arguments of
// [Plan.Add], and c.DType must be empty.
func NewPlan(parameters []Parameter, c Config) (*Plan, error) {
	selected, err := c.prepare()
	if err != nil {
		return nil, err
	}
	if c.DType != "" {
		return nil, fault.Invalidf("a model in memory keeps its types")
	}
	p := &Plan{config: c}
	if p.tensors, err = tensorsOf(parameters); err != nil {
		return nil, err
	}
	for i, t := range p.tensors {
		if err := selected.decide(t); err != nil {
			return nil, t.blame(err)
		}
		if t.Skipped == "" && t.leader == nil {
			p.active = append(p.active, i)
		}
	}
	slices.SortStableFunc(p.active, func(i, j int) int {
		return cmp.Compare(p.tensors[j].nanos(), p.tensors[i].nanos())
	})
	p.explainPlan(p.tensors, &c)
	wanted := c.Radius > 0 || slices.ContainsFunc(c.RadiusFor, func(o Override) bool { return o.Radius > 0 })
	if wanted && len(p.active) == 0 {
		p.add(true, fault.Textf("no tensor will be perturbed: the report gives the reason for each").Coded("no-tensor"))
	}
	return p, selected.unused()
}

func tensorsOf(parameters []Parameter) ([]*tensor, error) {
	tensors := make([]*tensor, len(parameters))
	owner := map[string]*tensor{}
	sharers := map[*tensor][]*tensor{}
	for i, p := range parameters {
		t := &tensor{Tensor: Tensor{Name: p.Name, Shape: p.Shape, Type: p.Type}, frozen: p.Frozen}
		size := float64(max(1, t.scalar().Size()))
		for _, side := range p.Shape {
			size *= float64(side)
		}
		switch {
		case owner[p.Name] != nil:
			return nil, t.blame(fault.Invalidf("another parameter has its name"))
		case p.SameAs != "" && owner[p.SameAs] == nil:
			return nil, t.blame(fault.Invalidf("it is the same as %.200q, which is no earlier parameter", p.SameAs))
		case !(size < 1<<60) || slices.ContainsFunc(p.Shape, func(side int) bool { return side < 0 }):
			return nil, t.blame(fault.Invalidf("its shape %v is impossible", p.Shape))
		}
		owner[p.Name] = t
		if p.SameAs != "" {
			owner[p.Name] = owner[p.SameAs]
		}
		t.size, tensors[i], sharers[owner[p.Name]] = int64(size), t, append(sharers[owner[p.Name]], t)
	}
	assignRoles(tensors)
	// Names choose whose draw it is, as in a file. Failing that, the first does.
	err := findTies(tensors, true, func(a, b *tensor) (bool, error) { return owner[a.Name] == owner[b.Name], nil })
	for _, group := range sharers {
		leader := group[max(0, slices.IndexFunc(group, func(t *tensor) bool { return len(t.followers) > 0 }))]
		for _, t := range group {
			leader.frozen = leader.frozen && t.frozen
			if t != leader && t.leader == nil {
				t.tie(leader)
			}
		}
	}
	return tensors, err
}

// Report gives the decisions. Its radii are multiples of the norms if those are relative.
func (p *Plan) Report() *Report { return p.report(p.tensors, p.config) }

// ReportFor is [Plan.Report] for weights of the sizes that [Plan.Sizes] gave. It adds each
// NoiseShare, and the warning about those that are large.
func (p *Plan) ReportFor(sizes [][]Size) *Report {
	tensors := slices.Clone(p.tensors)
	for _, i := range p.active {
		if i < len(sizes) && p.config.Relative {
			tensors[i] = tensors[i].clone()
			tensors[i].recordShare(sizes[i], p.config.Method)
		}
	}
	r := remarks{slices.Clone(p.all)}
	r.explainShares(tensors)
	return r.report(tensors, p.config)
}

// A Draw is a block of a parameter that gets noise of its own: a matrix, or a part of a split one.
type Draw struct {
	Name string `json:"name"` // the ball.Config.Name that gives the noise
	// Index counts the matrices of a stack. Row and Col place the block's first entry in that matrix.
	Index  int     `json:"index"`
	Row    int     `json:"row"`
	Col    int     `json:"col"`
	Rows   int     `json:"rows"`
	Cols   int     `json:"cols"`
	Radius float64 `json:"radius"` // a multiple of the block's norm, if radii are relative
	// Shared, under [Config.Reuse], is the ball.Config.Name of the draw that it is a signed permutation of.
	Shared string `json:"shared,omitempty"`
}

// Draws lists the draws of each parameter, in the order of [Plan.Norms]. A parameter that
// is skipped, or tied to another, has none.
func (p *Plan) Draws() [][]Draw {
	draws := make([][]Draw, len(p.tensors))
	for _, i := range p.active {
		for index := range p.tensors[i].count {
			for _, part := range p.tensors[i].parts {
				draws[i] = append(draws[i], Draw{
					Name: part.drawName(index), Index: index, Row: part.row, Col: part.col,
					Rows: part.rows, Cols: part.cols, Radius: part.radius, Shared: part.shared,
				})
			}
		}
	}
	return draws
}

// Sizes measures, for each parameter, each block that gets a draw.
func (p *Plan) Sizes(ctx context.Context, values [][]byte) ([][]Size, error) {
	sizes := make([][]Size, len(p.tensors))
	return sizes, p.each(ctx, values, func(ctx context.Context, lane *perturber, i int) (err error) {
		sizes[i], err = lane.sizes(ctx, p.tensors[i], bytes.NewReader(values[i]), 0)
		return err
	})
}

// Norms returns the Norm of each of [Plan.Sizes], which is the spectral norm unless radii are per entry.
func (p *Plan) Norms(ctx context.Context, values [][]byte) ([][]float64, error) {
	sizes, err := p.Sizes(ctx, values)
	norms := make([][]float64, len(sizes))
	for i := range sizes {
		norms[i] = normsOf(sizes[i])
	}
	return norms, err
}

// Add adds scale·ρ·Δ to the values, for one draw. Relative radii need norms, which are
// as [Plan.Norms] gave them, now or earlier. After an error the values are spoilt.
//
// The first call whose rounding deserves them returns Checkpoint's warnings about it.
func (p *Plan) Add(
	ctx context.Context, values [][]byte, norms [][]float64, draw uint64, scale float64,
) (warnings []string, err error) {
	if math.IsNaN(scale - scale) {
		return nil, fault.Invalidf("scale %v: it must be finite", scale)
	}
	outcomes := make([]*tensor, len(p.tensors))
	err = p.each(ctx, values, func(ctx context.Context, lane *perturber, i int) error {
		t := p.tensors[i].clone() // which leaves the report as it is
		outcomes[i] = t
		s := step{draw: draw, scale: scale}
		if p.config.Relative {
			if len(norms) != len(p.tensors) || len(norms[i]) != t.count*len(t.parts) {
				return fault.Invalidf("its norms are missing")
			}
			s.norms = norms[i]
		}
		file := &memoryFile{data: values[i]}
		lane.unmeasured = p.warned
		return lane.apply(ctx, t, s, file, file)
	})
	if err != nil || p.warned {
		return nil, err
	}
	var r remarks
	r.explainRounding(slices.DeleteFunc(outcomes, func(t *tensor) bool { return t == nil }), "float32 weights")
	p.warned = len(r.all) > 0
	return r.texts(true), nil
}

// each works on small tensors side by side, and gives all workers to each large one.
func (p *Plan) each(
	ctx context.Context, values [][]byte, do func(ctx context.Context, lane *perturber, i int) error,
) error {
	const smallNanos = 2e7
	if len(values) != len(p.tensors) {
		return fault.Invalidf("there are %d parameters, and values for %d", len(p.tensors), len(values))
	}
	small := slices.DeleteFunc(slices.Clone(p.active), func(i int) bool { return values[i] == nil })
	for _, i := range small {
		if int64(len(values[i])) != p.tensors[i].size {
			return p.tensors[i].blame(fault.Invalidf("its values do not match its shape"))
		}
	}
	for len(p.lanes) < p.config.Workers {
		p.lanes = append(p.lanes, newPerturber(&p.config, 1, &p.pool))
	}
	var wide *perturber // whose memory is not kept
	for ; len(small) > 0 && p.tensors[small[0]].nanos() > smallNanos; small = small[1:] {
		t := p.tensors[small[0]]
		if err := limits.Memory(t.bytes(&p.config)); err != nil {
			return t.blame(err)
		}
		if wide == nil {
			wide = newPerturber(&p.config, p.config.Workers, &p.pool)
		}
		if err := do(ctx, wide, small[0]); err != nil {
			return t.blame(err)
		}
	}
	return parallel.Try(ctx, p.config.Workers, len(small), func(ctx context.Context, worker, task int) error {
		if err := do(ctx, p.lanes[worker], small[task]); err != nil {
			return p.tensors[small[task]].blame(err)
		}
		return nil
	})
}
