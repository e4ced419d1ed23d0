BEGIN {
    a = {{start}}; k = {{rate}}; print a, k >> ENVIRON["CALLS"]
    print "time,flow"
    for (t = 0; t <= 4; t += 1 / 32) print t "," a * exp(-k * t)
}
