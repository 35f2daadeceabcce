// Command costs measures each form of a draw over a grid of requests. It says how far the models of cost are
// from the truth, fits their rates afresh, and checks that the fredholm method chooses well. It needs Linux.
//
//	go run ./bench/costs -keep measured.json
//
// The whole takes about ten minutes on two cores. After a change to a form, copy the fitted rates into its cost.go.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"sync"
	"time"

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

func main() {
	keep := flag.String("keep", "", "keep the measurements in this `file`, and make only those that it lacks")
	longest := flag.Duration("longest", 3*time.Second, "leave out a job that is estimated to take longer")
	one := flag.Int("job", -1, "run only this job, and print what it took")
	flag.Parse()
	jobs := grid()
	var err error
	if *one >= 0 {
		err = json.NewEncoder(os.Stdout).Encode(jobs[*one].run())
	} else {
		err = measureAndReport(jobs, *longest, *keep)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func measureAndReport(jobs []job, longest time.Duration, keep string) error {
	measured := map[string]measurement{}
	stored, err := os.ReadFile(keep)
	if err == nil {
		err = json.Unmarshal(stored, &measured)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var mu sync.Mutex
	err = parallel.Try(context.Background(), parallel.Workers(0), len(jobs), func(ctx context.Context, _, i int) error {
		mu.Lock()
		_, known := measured[jobs[i].String()]
		mu.Unlock()
		cost, err := jobs[i].estimate()
		if known || err != nil || cost.Nanos() > float64(longest) {
			return nil //nolint:nilerr // a form that does not take the size has nothing to measure
		}
		const patience = 5 // times the longest estimate
		m, err := measure(ctx, i, patience*longest)
		mu.Lock()
		defer mu.Unlock()
		measured[jobs[i].String()] = m
		return err
	})
	if err == nil && keep != "" {
		stored, _ = json.MarshalIndent(measured, "", " ") // mere numbers cannot fail
		err = os.WriteFile(keep, stored, 0o644)
	}
	if err != nil {
		return err
	}
	for _, form := range formNames {
		fmt.Printf("\n# %s\n", form)
		reportModel(jobs, measured, form)
	}
	fmt.Printf("\n# the choice\n")
	reportChoice(jobs, measured)
	return nil
}
