using System;
using System.Collections.Generic;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>A moment, in a world's calendar.</summary>
    public sealed unsafe class Date
    {
        /// <summary>From 0.</summary>
        public long Day { get; }
        public TimeSpan SinceMidnight { get; }
        public string Weekday { get; }
        public string Month { get; }
        /// <summary>From 1.</summary>
        public int DayOfMonth { get; }
        public string Season { get; }

        internal Date(SbvmDate* date)
        {
            Day = date->day;
            SinceMidnight = Values.Span(date->millis_since_midnight);
            Weekday = Results.Read(date->weekday);
            Month = Results.Read(date->month);
            DayOfMonth = (int)date->day_of_month;
            Season = Results.Read(date->season);
        }
    }

/// <summary>A game's own calendar. Day 0 is the first weekday, and the first day of the first month.</summary>
    public sealed unsafe class Calendar
    {
        readonly TimeSpan day;
        readonly string[] weekdays;
        readonly List<Tuple<string, uint, string>> months = new List<Tuple<string, uint, string>>();

        public Calendar(TimeSpan day, params string[] weekdays)
        {
            this.day = day;
            this.weekdays = weekdays;
        }

        public Calendar AddMonth(string name, int days, string season)
        {
            months.Add(Tuple.Create(name, checked((uint)days), season));
            return this;
        }

        internal SbvmCalendar Write(Scratch scratch)
        {
            var it = new SbvmCalendar
            {
                day_millis = checked((ulong)Values.Millis(day)),
                weekdays = (SbvmText*)scratch.Allocate(weekdays.Length, sizeof(SbvmText)),
                weekday_count = (UIntPtr)weekdays.Length,
                months = (SbvmMonth*)scratch.Allocate(months.Count, sizeof(SbvmMonth)),
                month_count = (UIntPtr)months.Count,
            };
            for (int at = 0; at < weekdays.Length; at++) it.weekdays[at] = scratch.Text(weekdays[at]);
            for (int at = 0; at < months.Count; at++)
            {
                it.months[at] = new SbvmMonth { name = scratch.Text(months[at].Item1), days = months[at].Item2, season = scratch.Text(months[at].Item3) };
            }
            return it;
        }
    }
}
