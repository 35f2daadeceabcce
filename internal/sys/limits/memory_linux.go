package limits

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// runtimeReserve is address space left for Go, which maps its heap in 64 MB
// arenas and needs stacks and bookkeeping besides.
const runtimeReserve = 256 << 20

// A bound is where a control group states a limit.
type bound struct{ file, label string }

func physicalMemory() float64 { return physicalMemoryIn(os.DirFS("/")) }

// physicalMemoryIn returns the least headroom among the machine and the control
// groups around the process, which is how containers and Slurm set limits.
func physicalMemoryIn(root fs.FS) float64 {
	free := math.Inf(1)
	if kB, ok := readNumber(root, "proc/meminfo", "MemAvailable:"); ok {
		free = kB * 1024
	}
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // none: no limit
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || (fields[1] != "" && fields[1] != "memory") {
			continue
		}
		// Page cache can be reclaimed, but not what tmpfs and shared memory keep in it.
		// Above memory.high the kernel slows a job to a crawl.
		bounds := []bound{{"memory.max", ""}, {"memory.high", ""}}
		uses := []string{"anon ", "shmem "}
		if fields[1] == "memory" {
			// In version 1, only the second shows the limit of a parent that is not mounted, as in a container.
			bounds = []bound{{"memory.limit_in_bytes", ""}, {"memory.stat", "hierarchical_memory_limit "}}
			uses = []string{"total_rss ", "total_shmem "}
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			dir := path.Join("sys/fs/cgroup", fields[1], group)
			for _, b := range bounds {
				if room, ok := readNumber(root, path.Join(dir, b.file), b.label); ok {
					for _, use := range uses {
						taken, _ := readNumber(root, path.Join(dir, "memory.stat"), use)
						room -= taken
					}
					free = min(free, room)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return free
}

// addressSpace returns the headroom under ulimit -v and ulimit -d.
func addressSpace() float64 {
	free := math.Inf(1)
	for resource, used := range map[int]string{unix.RLIMIT_AS: "VmSize:", unix.RLIMIT_DATA: "VmData:"} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur != unix.RLIM_INFINITY {
			kB, _ := readNumber(os.DirFS("/"), "proc/self/status", used)
			free = min(free, float64(limit.Cur)-kB*1024-runtimeReserve)
		}
	}
	return free
}

// readNumber returns the number that follows label at the start of a line.
func readNumber(root fs.FS, file, label string) (float64, bool) {
	text, _ := fs.ReadFile(root, file) // unreadable: no lines
	for line := range strings.Lines(string(text)) {
		rest, found := strings.CutPrefix(line, label)
		if fields := strings.Fields(rest); found && len(fields) > 0 {
			value, err := strconv.ParseFloat(fields[0], 64)
			return value, err == nil
		}
	}
	return 0, false
}
