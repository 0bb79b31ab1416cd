* The cheapest mix of oats, milk and beans with enough energy and protein. It costs 1.7, with no milk.
NAME          DIET
ROWS
 N  cost
 G  energy
 G  protein
COLUMNS
    oats      cost      0.2            energy    400
    oats      protein   10
    milk      cost      0.5            energy    150
    milk      protein   8
    beans     cost      0.45           energy    400
    beans     protein   30
RHS
    needs     energy    2400           protein   100
ENDATA
