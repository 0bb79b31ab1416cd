namespace Equilibria.Modeling;

/// <summary>
/// The present values of the parameters that a model keeps as inputs. Its graphs and programs share them, so such a
/// model serves one thread at a time.
/// </summary>
internal sealed class ParameterValues(int count)
{
    public double[] Values { get; } = new double[count];

    /// <summary>It grows with each change, so that what was computed from earlier values can be told.</summary>
    public int Version { get; private set; }

    public void Set(ReadOnlySpan<double> values)
    {
        if (!values.SequenceEqual(Values))
        {
            values.CopyTo(Values);
            Version++;
        }
    }
}
