package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

var (
	thousandsPattern = regexp.MustCompile(`^[1-9]\d{0,2}([,_ ]\d{3})+$`)
	timesPattern     = regexp.MustCompile(`\s*[xX×*]\s*`)
)

// parseUint64 takes 1000000, 1e6, 1,000,000, 1_000_000 and 0xF4240.
func parseUint64(text string) (uint64, error) {
	text = strings.TrimSpace(text)
	if thousandsPattern.MatchString(text) {
		text = strings.NewReplacer(",", "", "_", "", " ", "").Replace(text)
	}
	if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
		if n, err := strconv.ParseUint(digits, 16, 64); err == nil {
			return n, nil
		}
	}
	x, err := exact.Decimal(text)
	switch {
	case err != nil || !x.IsInt():
		return 0, errors.New("not a whole number")
	case x.Sign() < 0:
		return 0, errors.New("it must not be negative")
	case !x.Num().IsUint64():
		return 0, errors.New("over the limit of 2^64−1")
	}
	return x.Num().Uint64(), nil
}

// countUpTo returns a parser of whole numbers from 1 to limit.
func countUpTo(limit uint64) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := parseUint64(text)
		switch {
		case err == nil && n == 0:
			err = errors.New("it must be at least 1")
		case err == nil && n > min(limit, math.MaxInt):
			err = fmt.Errorf("over the limit of %d", limit)
		}
		return int(n), err
	}
}

// parseSize takes 19x50, 19X50 and 19×50, and 19 for 19×19.
func parseSize(text string) (s request.Size, err error) {
	sides, side := timesPattern.Split(text, 2), countUpTo(limits.Side)
	if s.Rows, err = side(sides[0]); err == nil {
		s.Cols, err = side(sides[len(sides)-1])
	}
	if err != nil {
		return s, fmt.Errorf("%w; a size looks like 19x50", err)
	}
	return s, nil
}

var synonyms = map[string]string{
	"float64": "f64",
	"double":  "f64",
	"float32": "f32",
	"single":  "f32",
	"ndjson":  "jsonl",
	"text":    "table",
}

func parseChoice(text string, choices []string) (string, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	for _, candidate := range []string{
		text, synonyms[text], strings.NewReplacer("-", "", "_", "", ".", "").Replace(text),
	} {
		if slices.Contains(choices, candidate) {
			return candidate, nil
		}
	}
	return "", fmt.Errorf("%suse %s", didYouMean(likelyMeant(text, choices)), fault.OneOf(choices))
}

func parseBool(text string) (bool, error) {
	on, err := strconv.ParseBool(text)
	if err != nil {
		return false, errors.New("this flag takes no value")
	}
	return on, nil
}

func parseText(text string) (string, error) {
	if text == "" {
		return "", errors.New("it is empty")
	}
	return text, nil
}

// asNumber keeps a number as text, for its request to read exactly.
func asNumber(text string) (request.Number, error) {
	text, err := parseText(text)
	return request.Number(text), err
}
