module github.com/ballsample/ballsample/internal/num/asmgen

go 1.26.0
