using System.Globalization;
using System.Numerics;

namespace Equilibria.Sampling;

/// <summary>
/// Joe and Kuo's direction numbers, read when first needed. All of them are kept with their bits reversed.
/// </summary>
internal static class SobolDirections
{
    public const int Dimensions = 1024;

    /// <summary>How many of a dimension's first points are listed in its table.</summary>
    public const int ListedPoints = 128;

    private const int Bits = 32;

    private static readonly uint[]?[] Tables = new uint[Dimensions][];
    private static string[]? lines;

    /// <summary>The first <see cref="ListedPoints"/> points of a dimension, and then its direction numbers.</summary>
    public static uint[] Of(int dimension) => Tables[dimension] ??= Build(dimension);

    /// <summary>
    /// Any point of a table's dimension: the exclusive or of the direction numbers that its index selects.
    /// </summary>
    public static uint Point(uint[] table, uint index)
    {
        uint point = 0;
        for (uint rest = index; rest != 0; rest &= rest - 1)
        {
            point ^= table[ListedPoints + BitOperations.TrailingZeroCount(rest)];
        }

        return point;
    }

    private static uint[] Build(int dimension)
    {
        Span<uint> numerators = stackalloc uint[Bits];
        numerators.Fill(1);
        if (dimension > 0)
        {
            ReadNumerators(dimension, numerators);
        }

        var table = new uint[ListedPoints + Bits];
        for (int k = 0; k < Bits; k++)
        {
            for (int bit = 0; bit <= k; bit++)
            {
                table[ListedPoints + k] |= (numerators[k] >> (k - bit) & 1) << bit;
            }
        }

        for (uint index = 1; index < ListedPoints; index++)
        {
            table[index] = Point(table, index);
        }

        return table;
    }

    /// <summary>
    /// A line holds a primitive polynomial and the first numerators. The polynomial's recurrence gives the rest.
    /// </summary>
    private static void ReadNumerators(int dimension, Span<uint> numerators)
    {
        lines ??= ReadLines();
        string[] numbers = lines[dimension - 1].Split(' ');
        uint polynomial = uint.Parse(numbers[0], CultureInfo.InvariantCulture);
        int degree = numbers.Length - 1;
        for (int k = 0; k < degree; k++)
        {
            numerators[k] = uint.Parse(numbers[k + 1], CultureInfo.InvariantCulture);
        }

        for (int k = degree; k < Bits; k++)
        {
            numerators[k] = numerators[k - degree];
            for (int j = 1; j <= degree; j++)
            {
                numerators[k] ^= (polynomial >> (degree - j) & 1) * (numerators[k - j] << j);
            }
        }
    }

    private static string[] ReadLines()
    {
        using var reader = new StreamReader(
            typeof(SobolDirections).Assembly.GetManifestResourceStream("sobol-directions")!
        );
        return reader.ReadToEnd().Split('\n');
    }
}
