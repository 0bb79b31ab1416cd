using System.Net;

namespace Equilibria.Worker;

/// <summary>Refusals that have an HTTP status of their own.</summary>
internal static class Refusal
{
    private const string Key = "status";

    public static InputException With(HttpStatusCode status, string message) =>
        new(message) { Data = { [Key] = status } };

    public static HttpStatusCode StatusOf(InputException error) =>
        error.Data[Key] as HttpStatusCode? ?? HttpStatusCode.BadRequest;
}
