NAME          MIXED
OBJSENSE
    MAX
OBJNAME
    GAIN
ROWS
 N  NOTE
 N  GAIN
 L  TOP
 G  FLOOR
 E  UPWARD
 E  DOWNWARD
 L  CONE
COLUMNS
    M1        'MARKER'                 'INTORG'
    PICK      GAIN                 3   TOP                  1
    COUNT     GAIN             1.0D1   FLOOR                2
    M2        'MARKER'                 'INTEND'
    X         NOTE                 9   UPWARD             1.5
    X         DOWNWARD            -1
    T         GAIN                -1
RHS
    B         TOP                  4   FLOOR                1
    B         UPWARD               2   DOWNWARD             3
    B         GAIN                -7
RANGES
    R         TOP                 -2   FLOOR                5
    R         UPWARD               1   DOWNWARD            -4
BOUNDS
 LO BND       COUNT                2
 FR BND       X
QCMATRIX      CONE
    X         X                    4
    PICK      PICK                 1
    T         T                   -9
ENDATA
