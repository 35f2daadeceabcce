package perturb

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A glob remembers whether it has matched anything.
type glob struct {
	text    string
	pattern *regexp.Regexp
	used    bool
}

var globToken = regexp.MustCompile(`(?s)\[!?[^\]]+\]|.`)

// compileGlob differs from path.Match in that names are not paths: * also matches a slash.
func compileGlob(text string) (*glob, error) {
	translated := globToken.ReplaceAllStringFunc(text, func(token string) string {
		switch {
		case token == "*":
			return ".*"
		case token == "?":
			return "."
		case len(token) > 1 && token[0] == '[':
			set, negated := strings.CutPrefix(token[1:len(token)-1], "!")
			set = strings.NewReplacer(`\`, `\\`, `[`, `\[`).Replace(set)
			if negated {
				set = "^" + set
			}
			return "[" + set + "]"
		}
		return regexp.QuoteMeta(token)
	})
	pattern, err := regexp.Compile("^(?s:" + translated + ")$")
	if err != nil {
		return nil, fault.Invalidf("the glob %.200q is malformed", text)
	}
	return &glob{text: text, pattern: pattern}, nil
}

// lastMatch returns the index of the last glob that matches any of the names, or −1.
func lastMatch(globs []*glob, names ...string) int {
	last := -1
	for i, g := range globs {
		if slices.Contains(names, g.text) || slices.ContainsFunc(names, g.pattern.MatchString) {
			g.used, last = true, i
		}
	}
	return last
}

// A selection decides which tensors to perturb, and by how much.
type selection struct {
	config                                     *Config
	include, exclude, overrides, views, splits []*glob
}

func newSelection(c *Config) (s *selection, err error) {
	compile := func(list []*glob, texts ...string) []*glob {
		for _, text := range texts {
			g, bad := compileGlob(text)
			list = append(list, g)
			if bad != nil {
				err = bad
			}
		}
		return list
	}
	s = &selection{config: c, include: compile(nil, c.Include...), exclude: compile(nil, c.Exclude...)}
	for _, o := range c.RadiusFor {
		s.overrides = compile(s.overrides, o.Glob)
	}
	for _, v := range c.View {
		s.views = compile(s.views, v.Glob)
	}
	for _, rule := range c.Split {
		s.splits = compile(s.splits, rule.Glob)
	}
	return s, err
}

// decide sets t.Skipped, or else how to perturb t. Tied tensors get one decision.
func (s *selection) decide(t *tensor) error {
	c, leader := s.config, cmp.Or(t.leader, t)
	var names []string
	for _, alias := range append([]*tensor{leader}, leader.followers...) {
		names = append(names, alias.Name, alias.prefix+alias.Name)
	}
	included := lastMatch(s.include, names...)
	excluded := lastMatch(s.exclude, names...)
	viewed := lastMatch(s.views, names...)
	named := slices.ContainsFunc(c.Include, func(glob string) bool { return slices.Contains(names, glob) })
	radius := c.Radius
	if i := lastMatch(s.overrides, names...); i >= 0 {
		radius = c.RadiusFor[i].Radius
	}
	splitText := axisRows + ":1"
	if i := lastMatch(s.splits, names...); i >= 0 {
		splitText = c.Split[i].Split
	}
	role := leader.role
	switch {
	case len(t.Shape) == 0:
		t.Skipped = "scalar"
	case slices.Contains(t.Shape, 0):
		t.Skipped = "empty"
	case len(t.Shape) == 1:
		t.Skipped = "vector"
	case t.scalar().Size() == 0:
		t.Skipped = fmt.Sprintf("type is not %s, %s, %s or %s", scalar.F64, scalar.F32, scalar.F16, scalar.BF16)
		t.isComplexWeight = strings.HasPrefix(t.Type, "C") && !leader.frozen && excluded < 0 &&
			(included >= 0 || len(s.include) == 0)
	case role.Packed:
		t.Skipped = "quantised weights"
	case role.Scale:
		t.Skipped = "a scale, offset or zero point of quantised weights"
	case included < 0 && len(s.include) > 0:
		t.Skipped = "not included"
	case excluded >= 0:
		t.Skipped = "excluded"
	case role.NotLinear != "" && !named:
		t.Skipped = "not a linear map: " + role.NotLinear
	case leader.frozen:
		t.Skipped = "frozen"
	case radius == 0:
		t.Skipped = "radius is 0"
	case viewed >= 0:
		t.setView(c.View[viewed].View)
	case role.Stacked:
		t.setView(ViewStack)
	default:
		t.ViewGuessed = role.Guessed
		t.setView(ViewFirst)
	}
	if t.Skipped != "" {
		return nil
	}
	t.DrawName = leader.prefix + leader.Name
	return t.accept(c, radius, splitText)
}

// accept settles the type, the parts and the radii of a tensor to perturb.
func (t *tensor) accept(c *Config, radius float64, splitText string) error {
	t.out, t.asked = t.scalar(), radius
	if c.DType != "" && t.out.Size() < scalar.F32.Size() {
		t.out, t.StoredType = scalar.F32, string(scalar.F32)
	}
	split, err := parseSplit(splitText)
	if err != nil {
		return err
	}
	sizes, err := split.sizes(t.Matrix[0], t.Matrix[1])
	if err != nil {
		return err
	}
	if len(sizes) > 1 {
		t.SplitAxis, t.SplitSizes = split.axis, sizes
	}
	if err := t.cut(c, radius); err != nil {
		return err
	}
	t.Radius = slices.Max(t.radii())
	if len(t.parts) > 1 {
		t.Radii = t.radii()
	}
	// Each input reaches a convolution's output through every position of the window.
	if overlap := t.window() * len(t.parts); overlap > 1 && c.Method != ball.Gaussian {
		t.BoundFactor = math.Sqrt(float64(overlap))
	}
	return nil
}

// unused reports a glob that matched no tensor, which is most likely a typing error.
func (s *selection) unused() error {
	for _, g := range slices.Concat(s.include, s.exclude, s.overrides, s.views, s.splits) {
		if !g.used {
			return fault.Invalidf("the glob %.200q matches no tensor: a glob must match the whole name, as *attn* does",
				g.text)
		}
	}
	return nil
}
