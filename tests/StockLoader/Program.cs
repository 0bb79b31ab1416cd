using Microsoft.ML;
using Microsoft.ML.Data;

// Usage: StockLoader MODEL DATA. Prints the score of each row of a CSV file whose columns are the model's input, in
// order.
var context = new MLContext();
var model = context.Model.Load(args[0], out var input);
int next = 0;
TextLoader.Column[] columns =
[
    .. input.Select(column => new TextLoader.Column(
        column.Name,
        column.Type is TextDataViewType ? DataKind.String
            : column.Type is BooleanDataViewType ? DataKind.Boolean
            : DataKind.Single,
        next,
        (next += (column.Type as VectorDataViewType)?.Size ?? 1) - 1
    )),
];
foreach (
    float score in model
        .Transform(context.Data.LoadFromTextFile(args[1], columns, ',', hasHeader: true))
        .GetColumn<float>("Score")
)
{
    Console.WriteLine(score);
}
