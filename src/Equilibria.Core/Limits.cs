namespace Equilibria;

/// <summary>The sizes past which input is refused. docs/language.md and docs/files.md state them.</summary>
internal static class Limits
{
    public const int Nesting = 200;
    public const int Entries = 5_000_000;
    public const int Terms = 25_000_000;
    public const int Operations = 100_000_000;
    public const int ModelBytes = 64 << 20;
    public const int MpsBytes = 256 << 20;
    public const int TableBytes = 512 << 20;

    /// <summary>Anything else that is read whole into memory.</summary>
    public const int HeldBytes = int.MaxValue / 2;
}
