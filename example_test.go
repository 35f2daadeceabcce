package ballsample_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"

	"github.com/ballsample/ballsample"
	"github.com/ballsample/ballsample/fredholm"
)

// A program that must answer quickly can have a long draw refused before it starts.
func ExampleWithMaxHours() {
	sampler, err := fredholm.New(fredholm.Config{Rows: 5000, Cols: 5000})
	if err != nil {
		log.Fatal(err)
	}
	const oneSecond = 1.0 / 3600
	_, err = sampler.Digits(ballsample.WithMaxHours(context.Background(), oneSecond), 0, 10)
	fmt.Println(errors.Is(err, fs.ErrInvalid))
	// Output: true
}
