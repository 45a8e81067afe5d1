\Problem name: mixed
Maximize
 gain: 3 pick + 10 count - t + 7
Subject To
 top: 2 <= pick + x[a-1,2] <= 4
 floor: 2 count + count - 1 >= 1
 - 1.5e0 x[a-1,2] = -3
 cone: [ pick ^ 2 + 4 x[a-1,2] * x[a-1,2] - 9 t ^2 ] <= 0
Lazy Constraints
 late: 5 >= t
Bounds
 2 <= count
 x[a-1,2] free
 -inf <= pick <= 3
Binaries
 pick
Generals
 count
End
