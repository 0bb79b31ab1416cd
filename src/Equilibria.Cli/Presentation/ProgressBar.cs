namespace Equilibria.Cli.Presentation;

/// <summary>One line on standard error that redraws itself. A run that ends within a moment never shows it.</summary>
internal sealed class ProgressBar(string unit) : IProgress<SolveProgress>, IDisposable
{
    private const int Cells = 24;
    private const int QuietMilliseconds = 250;

    private readonly long shownFrom = Environment.TickCount64 + QuietMilliseconds;
    private int drawn;

    /// <summary>Null when standard error is a file or a pipe.</summary>
    public static ProgressBar? OnTerminal(string unit) => Console.IsErrorRedirected ? null : new(unit);

    /// <summary>Does some work with a bar, which is wiped before anything else is printed.</summary>
    public static T Showing<T>(string unit, Func<ProgressBar?, T> work)
    {
        using var bar = OnTerminal(unit);
        return work(bar);
    }

    public void Report(SolveProgress value)
    {
        if (Environment.TickCount64 < shownFrom)
        {
            return;
        }

        double fraction = double.IsNaN(value.Fraction) ? 0 : Math.Clamp(value.Fraction, 0, 1);
        string bar = new('#', (int)(fraction * Cells));
        string error = double.IsFinite(value.Error) ? $"  error {Figures.Show(value.Error, 2)}" : "";
        string line = $"[{bar, -Cells}] {(int)(100 * fraction), 3}%  {Figures.Count(value.Evaluations)} {unit}{error}";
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
