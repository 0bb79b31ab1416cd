using System.Globalization;
using Xunit;

namespace Equilibria.Tests.Support;

internal static class StockLoader
{
    /// <summary>The scores that a process with only Microsoft.ML gets from a saved model.</summary>
    public static double[] Scores(string model, string data)
    {
        string program = Path.Combine(
            AppContext.BaseDirectory.Replace("Equilibria.Tests", "StockLoader"),
            "StockLoader.dll"
        );
        Assert.Empty(Directory.GetFiles(Path.GetDirectoryName(program), "Equilibria*"));
        var outcome = Command.Run(
            new System.Diagnostics.ProcessStartInfo("dotnet", [program, model, data])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        );
        Assert.True(outcome.Code == 0, outcome.Error);
        return
        [
            .. outcome
                .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line => double.Parse(line, CultureInfo.InvariantCulture)),
        ];
    }
}
