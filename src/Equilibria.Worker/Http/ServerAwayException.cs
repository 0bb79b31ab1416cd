namespace Equilibria.Worker.Http;

/// <summary>A server or its proxy answered, and said that it cannot serve just now.</summary>
internal sealed class ServerAwayException(string message) : IOException(message);
