from benchmarks.accuracy.epidemics import main

main()
