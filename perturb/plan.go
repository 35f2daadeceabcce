package perturb

import (
	"bytes"
	"context"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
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

// A Plan says which draws [Checkpoint] would give a model that is held in memory. Its caller adds them.
type Plan struct {
	config  Config
	tensors []*tensor
	active  []int // those that get draws of their own
	remarks
}

// NewPlan decides on each parameter. c.DType must be empty.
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
	p.explainPlan(p.tensors, &c)
	// No error: a client decides, since an adapter may be trained on frozen weights that are quantised.
	if cause := unfitCause(p.tensors); cause != "" {
		trainable := slices.ContainsFunc(p.tensors, func(t *tensor) bool { return t.unfit && !t.frozen })
		p.add(trainable, fault.Textf("%s, or leave them out with %v", cause, fault.Setting("Exclude")).Coded("left-clean"))
	}
	if c.wantsNoise() && len(p.active) == 0 {
		p.add(true, fault.Textf("no tensor will be perturbed: the report gives the reason for each").Coded("no-tensor"))
	}
	return p, selected.checkGlobs()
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

// ReportFor gives the decisions. Its radii are multiples of the norms if those are relative.
// The sizes, which may be nil, are those of [Plan.Sizes], and give each NoiseShare.
func (p *Plan) ReportFor(sizes [][]Size) *Report {
	for _, i := range p.active {
		if i < len(sizes) && p.config.Relative {
			p.tensors[i].setSizes(sizes[i], p.config.Method)
		}
	}
	r := remarks{slices.Clone(p.all)}
	r.explainShares(p.tensors)
	return r.report(p.tensors, p.config)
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

// Draws lists the draws of each parameter, in the order of [Plan.Sizes]. A parameter that
// is skipped, or tied to another, has none.
func (p *Plan) Draws() [][]Draw {
	draws := make([][]Draw, len(p.tensors))
	for _, i := range p.active {
		for b := range p.tensors[i].blocks(nil) {
			draws[i] = append(draws[i], Draw{
				Name: b.drawName(), Index: b.index, Row: b.row, Col: b.col,
				Rows: b.rows, Cols: b.cols, Radius: b.radius, Shared: b.shared,
			})
		}
	}
	return draws
}

// Sizes measures each block that gets a draw. It takes the values of each parameter, little-endian and row by row.
func (p *Plan) Sizes(ctx context.Context, values [][]byte) (sizes [][]Size, err error) {
	sizes = make([][]Size, len(p.tensors))
	worker := newPerturber(&p.config)
	for _, i := range p.active {
		t := p.tensors[i]
		if len(values) != len(p.tensors) || int64(len(values[i])) != t.size {
			return nil, t.blame(fault.Invalidf("its values do not match its shape"))
		}
		if err := limits.Memory(t.bytes(&p.config)); err != nil {
			return nil, t.blame(err)
		}
		if sizes[i], err = worker.sizes(ctx, t, bytes.NewReader(values[i])); err != nil {
			return nil, t.blame(err)
		}
	}
	return sizes, nil
}
