using Equilibria.Data;
using Equilibria.Learning.Files;
using Equilibria.Solving;

namespace Equilibria.Cli.Presentation;

internal static class TrainText
{
    public static void Write(TrainResult result, TextWriter writer)
    {
        var table = new TextTable(textColumns: 2);
        table.Add($"{ResultJson.Name(result.Status)}: {result.Method}, {Figures.Count(result.Epochs)} epochs in {Figures.Show(result.Seconds, 2)} s, seed {result.Seed}");
        table.Add("");
        table.Add("data", $"{Figures.Count(result.Data.ClassOfRow.Length)} rows, {Figures.Count(result.Data.Features)} features ({result.Data.Description})");
        table.Add("classes", Spelling.List(result.Data.Classes));
        table.Add("objective", $"{Figures.Show(result.Objective)} at lambda {Figures.Show(result.Fits[0].L2Regularization, 3)}");
        table.Add("proven gap", Figures.Show(result.Gap, 2));
        table.Add("accuracy", $"{Figures.Show(100 * result.Accuracy, 4)}% on the training rows");
        table.Write(writer);
    }
}
