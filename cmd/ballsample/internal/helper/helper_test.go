package helper

import (
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/sys/limits"
)

func TestAResultThatJSONCannotHoldBecomesAnError(t *testing.T) {
	for _, value := range []float64{math.Inf(1), math.NaN()} {
		var got reply
		err := json.Unmarshal(encode(reply{Result: []float64{value}}, nil), &got)
		if err != nil || got.Error.Code != "invalid" || !strings.Contains(got.Error.String(), "range of float64") {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestAnEarmarkedResultLeavesLessForTheWorkspace(t *testing.T) {
	most := 0.7 * limits.Available()
	if err := limits.Memory(most); err != nil {
		t.Skip("the free memory is changing fast")
	}
	limits.Earmark(most)
	defer limits.Earmark(0)
	if err := limits.Memory(most); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}
