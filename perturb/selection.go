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

var globToken = regexp.MustCompile(`(?s)\[!?[^\]]+\]|.`)

// compileGlob differs from path.Match in that names are not paths: * also matches a slash.
func compileGlob(text string) (*regexp.Regexp, error) {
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
	return pattern, nil
}

// A selection decides which tensors to perturb, and by how much.
type selection struct {
	config   *Config
	patterns map[string]*regexp.Regexp // of each glob
	unused   []string                  // the globs that have matched nothing yet
}

func newSelection(c *Config) (s *selection, err error) {
	s = &selection{config: c, patterns: map[string]*regexp.Regexp{}, unused: slices.Concat(c.Include, c.Exclude)}
	for _, rule := range c.RadiusFor {
		s.unused = append(s.unused, rule.Glob)
	}
	for _, rule := range c.View {
		s.unused = append(s.unused, rule.Glob)
	}
	for _, rule := range c.Split {
		s.unused = append(s.unused, rule.Glob)
	}
	for _, glob := range s.unused {
		if s.patterns[glob], err = compileGlob(glob); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// matches reports whether any of the globs matches any of the names.
func (s *selection) matches(names []string, globs ...string) (found bool) {
	for _, glob := range globs {
		if slices.Contains(names, glob) || slices.ContainsFunc(names, s.patterns[glob].MatchString) {
			s.unused = slices.DeleteFunc(s.unused, func(other string) bool { return other == glob })
			found = true
		}
	}
	return found
}

// decide sets t.Skipped, or else how to perturb t. Tied tensors get one decision.
func (s *selection) decide(t *tensor) error {
	c, leader := s.config, cmp.Or(t.leader, t)
	var names, files []string
	for _, alias := range append([]*tensor{leader}, leader.followers...) {
		names = append(names, alias.Name, alias.prefix+alias.Name)
		files = append(files, alias.File)
	}
	included := s.matches(names, c.Include...) || len(c.Include) == 0
	excluded := s.matches(names, c.Exclude...)
	for _, glob := range c.Exclude {
		// Only a glob that is plainly for files counts, or model.* would take all of model.safetensors.
		if strings.HasSuffix(glob, ".safetensors") && s.matches(files, glob) {
			excluded = true
		}
	}
	named := slices.ContainsFunc(c.Include, func(glob string) bool { return slices.Contains(names, glob) })
	radius, view, splitText := c.Radius, View(""), axisRows+":1"
	for _, rule := range c.RadiusFor {
		if s.matches(names, rule.Glob) {
			radius = rule.Radius
		}
	}
	for _, rule := range c.View {
		if s.matches(names, rule.Glob) {
			view = rule.View
		}
	}
	for _, rule := range c.Split {
		if s.matches(names, rule.Glob) {
			splitText = rule.Split
		}
	}
	role := leader.role
	complexWeight := role.Complex && role.NotLinear == "" && !leader.frozen
	t.unfit = (role.Packed || complexWeight) && included && !excluded && radius > 0
	switch {
	case len(t.Shape) == 0:
		t.Skipped = "scalar"
	case slices.Contains(t.Shape, 0):
		t.Skipped = "empty"
	case len(t.Shape) == 1:
		t.Skipped = "vector"
	case t.scalar().Size() == 0:
		t.Skipped = fmt.Sprintf("type is not %s, %s, %s or %s", scalar.F64, scalar.F32, scalar.F16, scalar.BF16)
	case role.Packed:
		t.Skipped = "quantised weights"
	case role.Scale:
		t.Skipped = "a scale, offset or zero point of quantised weights"
	case !included:
		t.Skipped = "not included"
	case excluded:
		t.Skipped = "excluded"
	case role.NotLinear != "" && !named:
		t.Skipped = "not a linear map: " + role.NotLinear
	case leader.frozen:
		t.Skipped = "frozen"
	case radius == 0:
		t.Skipped = "radius is 0"
	case view != "":
		t.setView(view)
	case role.Stacked:
		t.setView(ViewStack)
	case role.OutputsLast:
		t.setView(ViewLast)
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
	if c.DType == DTypeF32 {
		t.widen()
	}
	if err := t.split(splitText); err != nil {
		return err
	}
	for _, p := range t.parts {
		if err := p.settle(c); err != nil {
			return err
		}
	}
	t.reportRadii()
	// Each input reaches a convolution's output through every position of the window.
	if overlap := t.window() * len(t.parts); overlap > 1 && c.Method != ball.Gaussian {
		t.BoundFactor = math.Sqrt(float64(overlap))
	}
	return nil
}

// checkGlobs refuses a glob that has matched nothing, which is most likely a typing error.
func (s *selection) checkGlobs() error {
	if len(s.unused) == 0 {
		return nil
	}
	return fault.Invalidf("the glob %.200q matches no tensor: a glob must match the whole name, as *attn* does", s.unused[0])
}
