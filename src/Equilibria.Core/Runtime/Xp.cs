namespace Equilibria;

internal static class Xp
{
    static double E(string n, double d) => Environment.GetEnvironmentVariable("X" + n) is { } s ? double.Parse(s) : d;

    public static readonly double A = E("A", 4),
        B = E("B", 0),
        C = E("C", 0),
        D = E("D", 0),
        F = E("F", 0),
        G = E("G", 0);
}
