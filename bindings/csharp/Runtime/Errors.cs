using System;
using System.Collections.Generic;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>What went wrong. The header describes each. Later versions may add more.</summary>
    public enum ErrorKind
    {
        InvalidArgument = 1, StaleHandle, StaleEntity, UnknownName, WrongType, InvalidValue, ReadOnly, Io,
        InvalidFile, InvalidSource, Limit, Calendar, Unsupported, Interrupted, Reentered, Internal,
    }

    /// <summary>A call failed. Unless it was a tick, it has changed nothing.</summary>
    public sealed class SbvmException : Exception
    {
        public ErrorKind Kind { get; }

        /// <summary>The errors and warnings of sources that did not compile.</summary>
        public IReadOnlyList<Diagnostic> Diagnostics { get; internal set; } = Array.Empty<Diagnostic>();

        internal SbvmException(ErrorKind kind, string message) : base(message) { Kind = kind; }

        internal static unsafe void Check(SbvmStatus status)
        {
            if (status != SbvmStatus.Ok) throw new SbvmException((ErrorKind)status, Results.Read(Native.sbvm_last_error()));
        }
    }

    /// <summary>An error or a warning about the sources. Lines and columns count from 1.</summary>
    public sealed class Diagnostic
    {
        readonly string text;

        public bool IsError { get; }
        public string Message { get; }
        public string Help { get; }
        public string File { get; }
        public int Line { get; }
        public int Column { get; }

        internal Diagnostic(SbvmDiagnostic it)
        {
            text = Results.Read(it.text);
            IsError = it.is_error;
            Message = Results.Read(it.message);
            Help = Results.Read(it.help);
            File = Results.Read(it.file);
            Line = (int)it.line;
            Column = (int)it.column;
        }

        /// <summary>All of it, with its source line.</summary>
        public override string ToString() => text;
    }
}
