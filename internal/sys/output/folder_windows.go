package output

import "io/fs"

// groupOf finds none. On Windows a new file takes the access list of its folder.
func groupOf(fs.FileInfo) int { return -1 }
