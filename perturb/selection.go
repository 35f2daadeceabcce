package perturb

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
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
			if set = strings.NewReplacer(`\`, `\\`, `[`, `\[`).Replace(set); negated {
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

// lastMatch returns the index of the last glob that matches name, or −1.
func lastMatch(globs []*glob, name string) int {
	last := -1
	for i, g := range globs {
		if g.text == name || g.pattern.MatchString(name) {
			g.used, last = true, i
		}
	}
	return last
}

// A selection decides which tensors to perturb, and by how much.
type selection struct {
	config                      *Config
	include, exclude, overrides []*glob
}

func newSelection(c *Config) (s *selection, err error) {
	compile := func(list []*glob, texts ...string) []*glob {
		for _, text := range texts {
			g, bad := compileGlob(text)
			if list = append(list, g); bad != nil {
				err = bad
			}
		}
		return list
	}
	s = &selection{config: c, include: compile(nil, c.Include...), exclude: compile(nil, c.Exclude...)}
	for _, o := range c.RadiusFor {
		s.overrides = compile(s.overrides, o.Glob)
	}
	return s, err
}

// decide sets t.Skipped, or else t.Radius, which may still be relative.
func (s *selection) decide(t *tensor) error {
	included, excluded := lastMatch(s.include, t.Name), lastMatch(s.exclude, t.Name)
	radius := s.config.Radius
	if i := lastMatch(s.overrides, t.Name); i >= 0 {
		radius = s.config.RadiusFor[i].Radius
	}
	switch {
	case len(t.Shape) == 0:
		t.Skipped = "scalar"
	case slices.Contains(t.Shape, 0):
		t.Skipped = "empty"
	case len(t.Shape) == 1:
		t.Skipped = "vector"
	case t.scalar().Size() == 0:
		t.Skipped = fmt.Sprintf("type is not %s, %s, %s or %s", scalar.F64, scalar.F32, scalar.F16, scalar.BF16)
	case included < 0 && len(s.include) > 0:
		t.Skipped = "not included"
	case excluded >= 0:
		t.Skipped = "excluded"
	case radius == 0:
		t.Skipped = "radius is 0"
	case radius > t.scalar().Max() && !s.config.Relative:
		return fault.Invalidf("radius %v overflows %s", radius, t.Type)
	default:
		t.Radius = radius
		return limits.Size(t.dims())
	}
	return nil
}

// unused reports a glob that matched no tensor, which is most likely a typing error.
func (s *selection) unused() error {
	for _, g := range slices.Concat(s.include, s.exclude, s.overrides) {
		if !g.used {
			return fault.Invalidf("the glob %.200q matches no tensor: a glob must match the whole name, as *attn* does", g.text)
		}
	}
	return nil
}
