using System.Data.Common;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;

namespace Equilibria.Worker.Http;

/// <summary>Stands before every job endpoint: decides who may call, and turns refusals into problem details.</summary>
internal sealed class Guard(WorkerOptions options) : IEndpointFilter
{
    public static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out var address) && IsLoopback(address));

    public async ValueTask<object?> InvokeAsync(EndpointFilterInvocationContext context, EndpointFilterDelegate next)
    {
        try
        {
            Admit(context.HttpContext);
            return await next(context);
        }
        catch (InputException error)
        {
            int status = Refusal.StatusOf(error);
            if (status == 401)
            {
                context.HttpContext.Response.Headers.WWWAuthenticate = "Bearer";
            }

            return TypedResults.Problem(
                error.Message,
                statusCode: status,
                extensions: error.File is null
                    ? null
                    : new Dictionary<string, object?>
                    {
                        ["file"] = error.File,
                        ["line"] = error.Line,
                        ["column"] = error.Column,
                    }
            );
        }
        catch (BadHttpRequestException error)
        {
            return TypedResults.Problem(error.Message, statusCode: error.StatusCode);
        }
        catch (DbException)
        {
            return TypedResults.Problem("the job store does not answer; try again", statusCode: 503);
        }
    }

    private static bool IsLoopback(IPAddress address) =>
        IPAddress.IsLoopback(address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address);

    private static byte[] Hash(string key) => SHA256.HashData(Encoding.UTF8.GetBytes(key));

    /// <summary>
    /// A page in the operator's browser can reach a loopback port. Its requests bear its own Origin, or, once its name
    /// has been rebound to this machine, its own Host. The API serves no pages, so no Origin is ours.
    /// </summary>
    private void Admit(HttpContext context)
    {
        var headers = context.Request.Headers;
        if (headers.Origin.Count > 0)
        {
            throw Refusal.With(403, "requests from web pages are not served");
        }

        if (string.IsNullOrEmpty(options.ApiKey))
        {
            if (
                !IsLoopback(context.Request.Host.Host)
                || (context.Connection.RemoteIpAddress is { } remote && !IsLoopback(remote))
            )
            {
                throw Refusal.With(403, "without an API key, only requests to localhost from this machine are served");
            }

            return;
        }

        string given =
            headers.Authorization.ToString() is var value
            && value.StartsWith("Bearer ", StringComparison.OrdinalIgnoreCase)
                ? value[7..]
                : headers["X-Api-Key"].ToString();
        if (!CryptographicOperations.FixedTimeEquals(Hash(given), Hash(options.ApiKey)))
        {
            throw Refusal.With(
                401,
                "the API key is missing or wrong; the command takes it from the variable Equilibria__ApiKey"
            );
        }
    }
}
