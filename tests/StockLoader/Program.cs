using Microsoft.ML;
using Microsoft.ML.Data;

// Usage: StockLoader MODEL DATA. Prints the score of each row of a CSV file whose columns are the model's input, in
// order.
var context = new MLContext();
var model = context.Model.Load(args[0], out var input);
var columns = new List<TextLoader.Column>();
int first = 0;
foreach (var column in input)
{
    int width = (column.Type as VectorDataViewType)?.Size ?? 1;
    var kind = column.Type switch
    {
        TextDataViewType => DataKind.String,
        BooleanDataViewType => DataKind.Boolean,
        _ => DataKind.Single,
    };
    columns.Add(
        column.Type is VectorDataViewType
            ? new(column.Name, kind, first, first + width - 1)
            : new(column.Name, kind, first)
    );
    first += width;
}

var rows = context.Data.LoadFromTextFile(args[1], [.. columns], ',', hasHeader: true);
foreach (float score in model.Transform(rows).GetColumn<float>("Score"))
{
    Console.WriteLine(score);
}
