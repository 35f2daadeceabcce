package request

import (
	"cmp"
	"fmt"
	"strconv"
)

// Without --tolerance, the verdict takes these spectral errors for close and for rough.
const (
	closeError = 0.01
	roughError = 0.1
)

func (c *Comparer) verdict(r CompareRow) string {
	size := Size{r.Rows, r.Cols}
	switch {
	case c.confidence != nil: // which needs no draws, so that it holds whatever their method
		return fmt.Sprintf("at %v, Σ = I %s", size, c.byChance(r))
	case c.method.Exact():
		return fmt.Sprintf("at %v, Σ = I %s", size, c.byMean(r))
	}
	return fmt.Sprintf("none at %v, since the %s method's draws are not a uniform reference.", size, c.method.Name)
}

func (c *Comparer) withinTolerance(within bool) string {
	if within {
		return fmt.Sprintf("is within the tolerance %g", c.tolerance)
	}
	return fmt.Sprintf("is not within the tolerance %g", c.tolerance)
}

// byChance compares m with the required one. That is exact, even where the chance rounds to the confidence.
func (c *Comparer) byChance(r CompareRow) string {
	n, m := min(r.Rows, r.Cols), max(r.Rows, r.Cols)
	return fmt.Sprintf("%s with confidence %s: the exact chance of that is %s. "+
		"For n = %d the smallest m with that confidence is %d.",
		c.withinTolerance(m >= r.RequiredM), c.request.Confidence, ChanceText(*r.Probability), n, r.RequiredM)
}

func (c *Comparer) byMean(r CompareRow) string {
	share := *cmp.Or(r.Expected.SpectralError, &r.SpectralError.Mean) / r.Radius
	judgement := "is not a good stand-in for a uniform draw"
	switch {
	case r.SmallestM != nil: // which is exact
		judgement = c.withinTolerance(max(r.Rows, r.Cols) >= r.SmallestM.M)
	case share <= closeError:
		judgement = "is close to a uniform draw"
	case share <= roughError:
		judgement = "is only a rough stand-in for a uniform draw"
	}
	percent := func(x float64) string { return strconv.FormatFloat(100*x, 'g', 3, 64) + "%" }
	text := fmt.Sprintf("%s: it is off by %s of the radius in spectral norm, and by %s in Frobenius norm. "+
		"This verdict is by the mean error.",
		judgement, percent(share), percent(r.RelativeFrobeniusError.Mean))
	if t := r.SmallestM; t != nil {
		text += fmt.Sprintf(" For n = %d the smallest m within %g is %d.", len(r.SigmaMean), c.tolerance, t.M)
	}
	return text
}

// ChanceText does not show as 0 or 1 a chance that only rounds to that.
func ChanceText(p float64) string {
	switch {
	case p < 1e-300:
		return "below 1e-300"
	case p > 0.999999:
		return "above 0.999999"
	}
	return strconv.FormatFloat(p, 'g', 6, 64)
}
