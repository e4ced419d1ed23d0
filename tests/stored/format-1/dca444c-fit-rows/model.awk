BEGIN {
    a = {{start}}; k = {{rate}}; print a, k >> ENVIRON["CALLS"]
    print "time,flow"
    for (t = 0; t <= 4; t++) print t "," a * exp(-k * t)
}
