namespace Equilibria.Cli.Presentation;

/// <summary>One line on standard error that redraws itself. A run that ends within a moment never shows it.</summary>
internal sealed class ProgressBar(string unit) : IProgress<SolveProgress>, IDisposable
{
    private const int Cells = 24;

    private readonly long shownFrom = Environment.TickCount64 + 250;
    private int drawn;

    /// <summary>Null when standard error is a file or a pipe.</summary>
    public static ProgressBar? OnTerminal(string unit) => Console.IsErrorRedirected ? null : new(unit);

    public void Report(SolveProgress value)
    {
        if (Environment.TickCount64 < shownFrom)
        {
            return;
        }

        double fraction = double.IsNaN(value.Fraction) ? 0 : Math.Clamp(value.Fraction, 0, 1);
        string line =
            $"[{new string('#', (int)(fraction * Cells)), -Cells}] {(int)(100 * fraction), 3}%  {Figures.Count(value.Evaluations)} {unit}"
            + (double.IsFinite(value.Error) ? $"  error {Figures.Show(value.Error, 2)}" : "");
        Console.Error.Write("\r" + line.PadRight(drawn));
        drawn = line.Length;
    }

    public void Dispose()
    {
        if (drawn > 0)
        {
            Console.Error.Write($"\r{new string(' ', drawn)}\r");
        }
    }
}
