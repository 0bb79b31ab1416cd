using System.Data.Common;

namespace Equilibria.Worker.Storage;

/// <summary>A failure of the store that its driver does not report as such.</summary>
internal sealed class StoreException(string message) : DbException(message)
{
    /// <summary>One line. A driver's own message may say only that a stream failed, and not why.</summary>
    public static string CauseOf(Exception error)
    {
        string outer = FirstLine(error);
        string inner = FirstLine(error.GetBaseException());
        return outer == inner ? outer : $"{outer} ({inner})";
    }

    private static string FirstLine(Exception error) => error.Message.Split('\n')[0].TrimEnd('\r', '.');
}
