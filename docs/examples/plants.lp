\ Two plants meet a demand of 7. Each gets cheaper by the unit as it makes more.
Minimize
 cost: 9 north + 8 south - [ north^2 + south^2 ] / 2
Subject To
 demand: north + south >= 7
 water: north + 2 south <= 14
Bounds
 north <= 6
 south <= 6
End
